"""What every pass, dispatch and large transfer shares: threads, working memory and a time limit."""
