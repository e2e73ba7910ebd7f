"""Built-in response providers."""
