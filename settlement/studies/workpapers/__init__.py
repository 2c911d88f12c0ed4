"""What rate making, price formation and bid checks share: tables in, results and a workpaper out."""
