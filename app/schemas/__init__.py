"""The JSON documents that the API, the commands and the pages share."""
