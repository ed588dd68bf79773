"""The release of a family of sizes, its report, its check and its diff."""
