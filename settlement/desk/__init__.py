"""The participant's product: the ISO's bill against our own lines. All of it starts from `desk.Desk`."""
