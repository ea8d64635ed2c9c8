from tropverify.cli import main

main()
