"""Delivery of finished analyses to the endpoints that the operator configured."""
