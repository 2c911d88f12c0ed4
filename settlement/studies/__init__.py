"""What no settlement needs: rate making, price formation and bid checks."""
