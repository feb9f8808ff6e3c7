import pytest

from dosefind.web.guard import refusal


@pytest.mark.parametrize(
    ("peer", "headers", "allowed"),
    [
        ("127.0.0.1", {"origin": "http://localhost:8000"}, True),
        ("192.0.2.1", {}, False),
        ("127.0.0.1", {"host": "example.org"}, False),
        ("127.0.0.1", {"origin": "http://example.org"}, False),
        ("127.0.0.1", {"content-length": "6000000"}, False),
    ],
)
def test_only_this_computers_own_pages_are_served(peer, headers, allowed):
    pairs = [(k.encode(), v.encode()) for k, v in ({"host": "localhost:8000"} | headers).items()]
    assert (refusal({"client": (peer, 1), "headers": pairs}) is None) == allowed
