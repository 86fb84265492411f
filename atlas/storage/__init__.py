"""Files in local or object storage, and leases on them."""
