"""An invented online shop: its parts, what goes wrong in them, and who looks after each."""

from dataclasses import dataclass

ALDER, BIRCH, CEDAR, ELM, FIR = "demo-alder", "demo-birch", "demo-cedar", "demo-elm", "demo-fir"
HAZEL, LARCH, MAPLE = "demo-hazel", "demo-larch", "demo-maple"
ROWAN, WILLOW = "demo-rowan", "demo-willow"

PACE = {
    ALDER: 0.8,
    BIRCH: 1.1,
    CEDAR: 0.9,
    ELM: 1.3,
    FIR: 1.0,
    HAZEL: 0.8,
    LARCH: 0.7,
    MAPLE: 1.2,
    ROWAN: 0.9,
    WILLOW: 1.4,
}
"""Each developer's fixing time, against the team's."""


@dataclass(frozen=True, slots=True)
class Component:
    name: str
    share: float
    usual_days: float
    features: dict[str, str]
    """Each feature, to the developer who knows it best."""
    symptoms: tuple[str, ...]
    occasions: tuple[str, ...]
    clues: tuple[str, ...]


COMPONENTS = (
    Component(
        "Checkout",
        share=0.22,
        usual_days=3.0,
        features={
            "Card payment": ALDER,
            "Refund": ALDER,
            "Wallet payment": ALDER,
            "Coupon discount": BIRCH,
            "Shipping tax": BIRCH,
        },
        symptoms=(
            "is charged twice",
            "shows the wrong total",
            "is rounded down by a cent",
            "is missing from the receipt",
            "leaves the order pending",
            "uses the wrong currency",
        ),
        occasions=(
            "after the basket is edited",
            "on orders with a gift voucher",
            "when the gateway times out",
            "for guest orders",
            "on split deliveries",
        ),
        clues=(
            "The gateway accepted the charge, but the order total was never updated.",
            "The invoice and the basket disagree about the amount.",
            "PaymentError is raised while the order is settled.",
            "Several buyers have asked support for their money back.",
            "The ledger holds two transactions for one order.",
        ),
    ),
    Component(
        "Search",
        share=0.18,
        usual_days=2.5,
        features={
            "Autocomplete": CEDAR,
            "Relevance ranking": CEDAR,
            "Spelling correction": CEDAR,
            "Brand filter": ELM,
            "Category facet": ELM,
        },
        symptoms=(
            "returns no results",
            "lists discontinued products",
            "ignores synonyms",
            "repeats results",
            "takes several seconds",
            "misses new products",
        ),
        occasions=(
            "for queries with accents",
            "after the catalogue is reindexed",
            "for quoted phrases",
            "when results are sorted by rating",
            "for one-letter queries",
        ),
        clues=(
            "The product is in the index, but the query does not match it.",
            "One shard of the index lags behind the catalogue.",
            "The analyser splits the query into the wrong terms.",
            "Clearing the query cache brings the right results back.",
            "The search cluster logs a slow query.",
        ),
    ),
    Component(
        "Accounts",
        share=0.15,
        usual_days=2.0,
        features={
            "Password reset": FIR,
            "Two-factor login": FIR,
            "Single sign-on": FIR,
            "Profile editing": BIRCH,
        },
        symptoms=(
            "rejects a valid code",
            "locks the account",
            "ends the session",
            "sends no confirmation email",
            "redirects in a loop",
        ),
        occasions=(
            "after an email address is changed",
            "when cookies have expired",
            "for invited members",
            "in a private browser window",
            "after two accounts are merged",
        ),
        clues=(
            "The session cookie is set, and then rejected at the next login.",
            "The audit trail shows the token expiring early.",
            "The identity provider confirms that the credentials are right.",
            "An administrator had to unlock the account.",
            "The verification email arrives after its link has expired.",
        ),
    ),
    Component(
        "Mobile",
        share=0.19,
        usual_days=4.0,
        features={
            "Barcode scanner": HAZEL,
            "Photo gallery": HAZEL,
            "Offline wishlist": HAZEL,
            "Push notification": WILLOW,
            "Bottom navigation": WILLOW,
        },
        symptoms=(
            "crashes the app",
            "freezes the screen",
            "ignores taps",
            "is hidden by the keyboard",
            "drains the battery",
            "flickers",
        ),
        occasions=(
            "when the phone is rotated",
            "on Android tablets",
            "in dark mode on iOS",
            "when the app resumes",
            "with large fonts",
        ),
        clues=(
            "It happens on a real device, but not in the emulator.",
            "The crash reporter blames the main thread of the app.",
            "The screen recovers when the app is restarted.",
            "Memory climbs each time that the screen is opened.",
            "Older phones are hit hardest.",
        ),
    ),
    Component(
        "API",
        share=0.15,
        usual_days=2.5,
        features={
            "Webhook delivery": MAPLE,
            "Rate limiter": MAPLE,
            "Inventory endpoint": MAPLE,
            "Cursor pagination": ELM,
        },
        symptoms=(
            "answers with a server error",
            "drops a header",
            "sends malformed JSON",
            "retries for ever",
            "breaks the published schema",
        ),
        occasions=(
            "under concurrent requests",
            "for large payloads",
            "when a field is null",
            "behind a proxy",
            "for older client libraries",
        ),
        clues=(
            "A partner's client gets a different response to the same request.",
            "The response does not validate against the schema.",
            "The request trace ends in the serializer.",
            "The connection pool is exhausted when the request arrives.",
            "Replaying the request with curl gives the same response.",
        ),
    ),
    Component(
        "Reports",
        share=0.11,
        usual_days=3.5,
        features={
            "Revenue chart": ROWAN,
            "Spreadsheet export": ROWAN,
            "Weekly digest": ROWAN,
            "Cohort table": ROWAN,
        },
        symptoms=(
            "skips the last row",
            "has its columns swapped",
            "shows stale figures",
            "mislabels its dates",
            "counts returns as sales",
        ),
        occasions=(
            "at the end of a quarter",
            "when grouped by region",
            "for a custom date range",
            "across a clock change",
            "on the finance dashboard",
        ),
        clues=(
            "The warehouse has the right figures, so the aggregation is at fault.",
            "The nightly rollup finished after the report was built.",
            "The dashboard and the exported report disagree.",
            "Finance noticed it while closing the month.",
            "The report is right when the time zone is UTC.",
        ),
    ),
)
