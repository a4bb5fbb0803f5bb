"""What a cell does with time: several robots on one product, and machine tending."""
