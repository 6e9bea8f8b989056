"""Reading other tools' search results, and checking them against their masses and their run."""
