"""The participant's product: the ISO's bill against our own lines."""
