"""The payloads of other people's senders, read down to the fields of a reading."""
