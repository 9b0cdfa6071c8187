"""Checking orders and withdrawals, and reserving margin for those accepted."""
