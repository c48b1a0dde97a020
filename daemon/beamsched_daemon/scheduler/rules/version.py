"""The version of the rules: of all that turns events into decisions, filters and rankings included.

A journal names the version that wrote it, and only a journal of this version must replay exactly. Raise it
with any change that can alter a decision, and renew the reference runs with `make references`.
"""

RULES_VERSION = 3
# Journals of formats 1 and 2 name no version.
UNNAMED_VERSION = 2
