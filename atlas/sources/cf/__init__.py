"""What each variable holds, and where and when, by the CF conventions and the habits of known products."""
