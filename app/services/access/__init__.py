"""Who may act: tokens, signed-in browsers, stored secrets and the audit trail."""
