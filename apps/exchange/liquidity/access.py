from apps.tenants.roles import Access, Kind, Role

#: Who may start a calculation by hand. Its result follows from the data alone, so no one approves it.
CALCULATORS = Access.of(Kind.EXCHANGE, Role.OPERATOR, Role.ANALYST)
