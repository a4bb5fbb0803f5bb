"""What people read: the summary, the viewer page and the exports."""
