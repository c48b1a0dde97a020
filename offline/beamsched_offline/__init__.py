"""The workstation tool: solvers, simulation, fitting and replay."""
