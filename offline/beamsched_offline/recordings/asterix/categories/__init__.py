"""The items of each category, and the report that they make."""
