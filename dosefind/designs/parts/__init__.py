"""What designs of several families are built from."""
