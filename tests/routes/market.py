from tests.routes import Route, everywhere, form, staff

LISTS = "instruments history last-prices fx accrued splits correlations contracts deltas calendar"

ROUTES = {
    **{f"report-{name}": Route(staff()) for name in LISTS.split()},
    "follow": form(everywhere("administrator") - staff("exchange")),
}
