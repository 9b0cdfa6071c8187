from apps.exchange.liquidity.reports import coefficients, morning, quarterly

__all__ = ["coefficients", "morning", "quarterly"]
