"""The nodes' subscriptions, publishers, services and action servers."""
