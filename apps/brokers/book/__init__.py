"""The book: clients, portfolios, positions, risk rates and liquid lists."""
