// The real adevs defines its counter of pins here.
