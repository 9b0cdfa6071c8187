from apps.tenants.roles import Access, Kind, Role

#: Who works on cases and on the regulator's requests.
REVIEWER_ROLES = (Role.ANALYST, Role.APPROVER)
REVIEWERS = Access.of(Kind.EXCHANGE, *REVIEWER_ROLES)
