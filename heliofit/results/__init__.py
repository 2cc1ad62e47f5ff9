"""The stored records, and the folder that keeps them."""
