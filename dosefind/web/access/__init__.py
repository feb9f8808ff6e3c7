"""Who may reach the app: the gate, logins, and the page that asks for one."""
