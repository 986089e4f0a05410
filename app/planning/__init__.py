"""Private. One morning's plan: the rules of the live plan, and the reasons it gives."""
