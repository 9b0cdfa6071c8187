from apps.tenants.roles import Access, Kind, Role

READERS = Access.staff(Kind.EXCHANGE)
OPERATORS = Access.of(Kind.EXCHANGE, Role.OPERATOR)
