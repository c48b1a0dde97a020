"""The one reader of recordings and logs, and the tracks that are made from them."""
