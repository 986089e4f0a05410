"""A plan as a chat message, in Slack's markup."""

import re

from app.planning.explain.notices import URGENT
from app.planning.explain.wording import counted
from app.schemas.plans import PlanDocument, RecommendationDocument

_MOST_LINES = 15
_LONGEST_TITLE = 100
_LONGEST_LINK = 300
_WEB_ADDRESS = re.compile(r"https?://[^\s<>|\\\x00-\x1f\x7f]+", re.IGNORECASE)
# Mattermost, Rocket.Chat and Discord read @names and Markdown links in plain text.
_LIVE_MARKS = re.compile(r"[@#*_~`\]]|:(?=//)")
_ZERO_WIDTH_SPACE = "\u200b"


def web_address(url: str) -> str:
    """The URL if it is safe to link to, or else nothing."""
    return url if _WEB_ADDRESS.fullmatch(url) else ""


def digest_of(plan: PlanDocument, public_url: str | None) -> str:
    pending = [each for each in plan.recommendations if each.status == "pending"]
    assigned = [each for each in pending if each.action == "assign"]
    others = {
        "waiting": sum(each.action == "wait" for each in pending),
        "blocked": sum(each.action == "blocked" for each in pending),
        "with nobody to take them": sum(each.action == "no_candidate" for each in pending),
    }
    summary = [
        f"{counted(len(assigned), 'bug')} to assign",
        *(f"{count:,} {label}" for label, count in others.items() if count),
    ]
    heading = f"{plan.project}, {plan.date:%A} {plan.date.day} {plan.date:%B}"
    lines = [f"{_plain(heading)}: {', '.join(summary)}.", *map(_line, assigned[:_MOST_LINES])]
    if len(assigned) > _MOST_LINES:
        lines.append(f"And {len(assigned) - _MOST_LINES:,} more.")
    lines += (_plain(each) for each in plan.notices if each.startswith(URGENT) or not assigned)
    if public_url:
        address = f"{public_url.rstrip('/')}/projects/{plan.project}?date={plan.date}"
        lines.append(_link(address, "Open the plan"))
    return "\n".join(lines)


def _line(each: RecommendationDocument) -> str:
    title = each.title if len(each.title) <= _LONGEST_TITLE else each.title[:_LONGEST_TITLE] + "…"
    return (
        f"• {'Urgent: ' if each.urgent else ''}{_link(each.url, each.bug_id)} {_plain(title)} "
        f"→ {_plain(each.developer or '')}, about {counted(each.expected_days or 1, 'day')}"
    )


def _link(url: str, label: str) -> str:
    if not web_address(url) or len(url) > _LONGEST_LINK:
        return _plain(label)
    address = url.replace("&", "&amp;").replace("(", "%28").replace(")", "%29")
    return f"<{address}|{_plain(label)}>"


def _plain(text: str) -> str:
    """Text that mentions nobody, links nowhere and stays on its line."""
    text = _LIVE_MARKS.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
