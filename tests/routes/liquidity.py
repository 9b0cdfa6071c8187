from tests.routes import Route, form, roles, staff

LISTS = "liquidity illiquid-list weight spread-beta spread-beta-inputs coefficients coefficient-inputs"

ROUTES = {
    **{f"report-{name}": Route(staff("exchange")) for name in LISTS.split()},
    **{
        f"job-{name}": form(roles("exchange", "operator", "analyst"))
        for name in ("illiquid-list", "spread-beta", "coefficients")
    },
}
