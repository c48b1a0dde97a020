"""From rows under a header to sightings, whatever format the rows came in."""
