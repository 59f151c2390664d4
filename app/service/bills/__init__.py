"""What a site has drawn and pays: `usage` adds up its load, `demand` prices its peak for plans, `months` bills it."""
