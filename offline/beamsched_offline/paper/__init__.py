"""The examples of Krishnamurthy and Evans (2001), and their tables and figures made again."""
