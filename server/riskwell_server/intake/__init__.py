"""Takes in changes to stored portfolios, and keeps their record in step."""
