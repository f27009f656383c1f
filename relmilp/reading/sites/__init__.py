"""Sites, and the stock at each."""
