"""From posed solids to contacts, fasteners, tasks and default resources."""
