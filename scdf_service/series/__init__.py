"""Series: what is asked, its durable record, and the order of the jobs that do its steps."""
