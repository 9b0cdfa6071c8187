"""What clients and the public are told: notices, the cabinet and the risk disclosure."""
