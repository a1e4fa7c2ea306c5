"""An operating model from tables by year and age, as from SAM, WHAM or a VPA."""
