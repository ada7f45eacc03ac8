"""What the pages share that is no part of the library."""
