"""API keys and users' tokens: minting ours, and verifying ours and those of OpenID providers."""
