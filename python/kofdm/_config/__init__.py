"""What describes a link, a channel and a receiver, checked and handed to the core."""
