"""From a recording whose tracks state their class to a scenario with a model for each class."""
