"""The live targets as a whole: who they are, their priorities and their deadlines."""
