"""What each release offered, and what it stored. Every later commit is held to both."""
